"""The best trade within the limits, the prices that go with it, and the proof."""
