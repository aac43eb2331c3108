"""The alarm rules: state machines over readings, shared by the service and by replays.

They touch no store and no clock. Their times, named `*_s`, are seconds on a clock that never steps.
"""
