"""Log at the node's start what `mim doctor` would find."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from mim_ros.checkup.finding import Finding, Level
from mim_ros.checkup.judgement import judge
from mim_ros.config.parameters import NodeConfig
from mim_ros.ros.examination import Examination

_STEP_INTERVAL = 0.05  # seconds
_PATIENCE = 5.0  # seconds for which a silent part of the system is waited for
_STEPS_BETWEEN_LOOKS = 20  # for a driver that has yet to start


class StartCheckup:
    """Runs on a timer of the node, one short step at a time, and then ends for good.

    If the driver is not there yet, it says so, and examines the system again once it is.
    """

    def __init__(self, node: Node, configuration: NodeConfig) -> None:
        self._node, self._logged = node, set[Finding]()
        name, uses_sim_time = node.get_fully_qualified_name(), node.get_parameter("use_sim_time")
        self._examination = Examination(node, configuration, name, bool(uses_sim_time.value))
        self._steps = self._run()
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_STEP_INTERVAL, self._step, clock=clock)

    def _step(self) -> None:
        try:
            next(self._steps)
        except StopIteration:
            self._timer.cancel()
        except Exception as error:  # advice must never end a node that is moving an arm
            self._node.get_logger().warning(f"the checkup failed, and is skipped: {error!r}")

    def _run(self) -> Iterator[None]:
        examination = self._examination
        yield from examination.steps(_PATIENCE)
        if not examination.has_seen_the_driver:
            yield from self._report()
            while not examination.has_seen_the_driver:
                yield from [None] * _STEPS_BETWEEN_LOOKS
            examination.forget_answers()
            yield from examination.steps(_PATIENCE)
        yield from self._report()
        yield from examination.closing_steps()

    def _report(self) -> Iterator[None]:
        facts = self._examination.facts()
        yield
        worker = ThreadPoolExecutor(1)  # reading a large URDF takes longer than a period
        judgement = worker.submit(judge, facts)
        worker.shutdown(wait=False)
        while not judgement.done():
            yield
        findings, logger = judgement.result(), self._node.get_logger()
        for finding in findings:
            if finding not in self._logged:
                self._logged.add(finding)
                # rclpy ties each line of code to one severity.
                if finding.level == Level.ERROR:
                    logger.error(f"checkup: {finding}")
                elif finding.level == Level.WARNING:
                    logger.warning(f"checkup: {finding}")
                else:
                    logger.info(f"checkup: {finding}")
                yield
        if all(finding.level == Level.NOTE for finding in findings):
            logger.info("checkup: found no problem")
