import pickle

import pytest

from drivers.profile import bundled_names, bundled_profile


@pytest.mark.parametrize("name", bundled_names())
def test_a_profile_can_be_sent_to_the_controller_s_process(name):
    assert pickle.loads(pickle.dumps(profile := bundled_profile(name))) == profile
