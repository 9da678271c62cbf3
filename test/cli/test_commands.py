import json
import resource

import pytest

from mim_ros.cli.main import main


def test_mim_plan(write, tmp_path, capsys):
    problem = write(
        '{"start": [0, 0], "goal": ["1", 0], "upper": [null, 1e1, 1]}', "p.json", "utf-16"
    )
    outputs = [
        f"--{kind}={tmp_path}/out.{suffix}"
        for kind, suffix in (("csv", "csv"), ("json", "json"), ("plot", "png"))
    ]
    assert main(["plan", problem, *outputs]) == 0
    assert "duration  2 s\nlaw       +0-0" in capsys.readouterr().out
    assert (tmp_path / "out.csv").read_text().splitlines()[-1] == "2,1,0,0"
    assert json.loads((tmp_path / "out.json").read_text())["position"][-1] == 1
    assert main(["plan", problem, *outputs]) == 2 and "exists" in capsys.readouterr().err
    assert main(["plan", problem, "--lower", "-inf", "-1e0", "-1", "--goal", "0", "-2"]) == 1


def test_mim_laws(tmp_path, capsys):
    assert main(["laws", "3", "--count", "--plot", str(tmp_path / "laws.png")]) == 0
    assert (
        capsys.readouterr().out.endswith("\n24\n")
        and (tmp_path / "laws.png").stat().st_size > 10_000
    )
    assert main(["laws", "9"]) == 2


@pytest.mark.parametrize("kind", ["csv", "json", "plot"])
def test_a_failed_write_keeps_the_old_output(tmp_path, kind, capsys):
    import matplotlib.figure  # noqa: F401 (its first import writes a cache)

    (old := tmp_path / "old.png").write_text("old")
    problem = "--start", "0", "0", "--goal", "1", "0", "--upper", "inf", "1", "1"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))  # as on a full disk
    try:
        status = main(["plan", *problem, f"--{kind}", str(old), "--force"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and old.read_text() == "old" and list(tmp_path.iterdir()) == [old]
