"""What can go wrong at a running machine. Apart from the rest, for the command line's help."""

from enum import StrEnum


class Fault(StrEnum):
    ALL = "all"
    CPU_STOP = "cpu_stop"
    WARM_RESTART = "warm_restart"
    COLD_RESTART = "cold_restart"
    EMERGENCY_STOP = "emergency_stop"
    TORN_TABLE = "torn_table"
    REPEATED_JOB = "repeated_job"
    MISSED_PICK = "missed_pick"
    GRIPPER_OFF = "gripper_off"
    SUPPLY_SWAP = "supply_swap"
    WRONG_RECIPE = "wrong_recipe"
    RECIPE_CHANGE = "recipe_change"
    LATE_RESULT = "late_result"
    REPEATED_RESULT = "repeated_result"
    LOST_RESULT = "lost_result"
