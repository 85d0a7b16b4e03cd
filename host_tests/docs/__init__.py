"""What test_docs.py runs the examples with."""

import pytest

pytest.register_assert_rewrite(__name__ + ".commands", __name__ + ".recipes", __name__ + ".snippets")
