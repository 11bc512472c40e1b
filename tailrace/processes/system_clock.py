"""Sets the host's clock, and the real-time clock from which the system takes it at each boot."""

import struct
import sys
import time
from pathlib import Path

RTC = Path("/dev/rtc0")
RTC_SET_TIME = 0x4024700A  # From Linux's rtc.h. It takes nine integers, as in a `struct tm`.


def set_clock(seconds: float) -> str | None:
    """Returns why the time may not outlast a power cut, if there is a reason."""
    if sys.platform == "win32":
        raise OSError(0, "Windows is not supported")
    import fcntl

    time.clock_settime(time.CLOCK_REALTIME, seconds)
    utc = time.gmtime(round(seconds))
    fields = (utc.tm_sec, utc.tm_min, utc.tm_hour, utc.tm_mday, utc.tm_mon - 1, utc.tm_year - 1900)
    try:
        with RTC.open("rb", buffering=0) as device:
            fcntl.ioctl(device, RTC_SET_TIME, struct.pack("9i", *fields, 0, 0, 0))
    except FileNotFoundError:
        pass
    except OSError as error:
        return f"{RTC} cannot be written ({error.strerror})"
    return None
