import json
import subprocess
import sys

from rig import CONFIG

from mim_ros.sim.processes import child


def doctor(*arguments):
    code = "import sys; from mim_ros.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "doctor", "--timeout", "30", "--json", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return result.returncode, json.loads(result.stdout or "null") or result.stderr


def test_a_sound_driver_passes_before_the_node_is_started():
    with child("sim.mock_arm", "--params-file", str(CONFIG), "-r", "__ns:=/sound"):
        assert doctor("demo.yaml", "--node", "sound/mim") == (0, "")
