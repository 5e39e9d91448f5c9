from epilib.inputs import check_choice, check_positive, check_range, check_whole

__all__ = ["check_choice", "check_positive", "check_range", "check_whole"]
