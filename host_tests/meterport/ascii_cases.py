"""Every case for the ASCII decoder in one module, so that together they can be shown to cover its kernels."""

from host_tests.meterport.ascii.object_cases import *  # noqa: F403
from host_tests.meterport.ascii.odd_meter_cases import *  # noqa: F403
from host_tests.meterport.ascii.stream_cases import *  # noqa: F403
from host_tests.meterport.ascii.value_cases import *  # noqa: F403
from host_tests.meterport.reading_cases import *  # noqa: F403
