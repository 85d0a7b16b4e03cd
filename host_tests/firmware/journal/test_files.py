import pytest

from host_tests.support.device_cases import on_micropython

test_outbox = on_micropython("host_tests.firmware.journal.outbox_cases")
test_rank = on_micropython("host_tests.firmware.journal.rank_cases")
test_quarters = pytest.mark.long(on_micropython("host_tests.firmware.journal.quarters_cases"))
test_days = pytest.mark.long(on_micropython("host_tests.firmware.journal.days_cases"))
test_mishaps = pytest.mark.long(on_micropython("host_tests.firmware.journal.mishap_cases"))
test_more_mishaps = pytest.mark.slow(on_micropython("host_tests.firmware.journal.more_mishap_cases"))
