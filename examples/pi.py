"""A PI on the frequency alone, for the preset `village`."""


class Pi:
    def __init__(self, kp=0.08, ki=0.15):
        self.kp, self.ki, self.integral, self.last_s = kp, ki, None, 0.0

    def __call__(self, reading):
        error_hz = reading.frequency_hz - 50
        dt_s, self.last_s = reading.time_s - self.last_s, reading.time_s
        if self.integral is None:  # Start from the duty that is in force, with no bump.
            self.integral = reading.duty
        self.integral = min(max(self.integral + self.ki * error_hz * dt_s, 0), 1)
        return min(max(self.integral + self.kp * error_hz, 0), 1)
