"""What a user might pick instead. Each is a law, as `simulate(law=)` takes one."""


class PlainPi:
    """On frequency alone. Its integral follows the applied duty, so it cannot wind up."""

    def __init__(self, file, kp: float, ki: float) -> None:
        per_duty = file.ballast.total_w / file.rating.power_w
        self.rated_hz, self.kp, self.ki = file.rating.frequency_hz, kp / per_duty, ki / per_duty
        self.level, self.last_s = None, 0.0

    def __call__(self, reading) -> float:
        dt_s, self.last_s = reading.time_s - self.last_s, reading.time_s
        level = reading.duty if self.level is None else self.level
        self.level = level + (reading.duty - level) * dt_s / (self.kp / self.ki + dt_s)
        return min(max(self.level + self.kp * (reading.frequency_hz / self.rated_hz - 1), 0), 1)


class Stepped(PlainPi):
    """Moves the ballast ten times a second, in sixteenths, by an incremental PI."""

    error = 0.0

    def __call__(self, reading) -> float:
        self.level = reading.duty if self.level is None else self.level
        if (dt_s := reading.time_s - self.last_s) >= 0.0995:
            error = reading.frequency_hz / self.rated_hz - 1
            change = self.kp * (error - self.error) + self.ki * dt_s * error
            self.level = min(max(self.level + change, 0), 1)
            self.last_s, self.error = reading.time_s, error
        return round(16 * self.level) / 16
