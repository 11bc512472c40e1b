class FeedForward:
    turbine, error_hz = None, 0  # The first is a share of the 28.8 kW ballast.

    def __call__(self, reading):
        consumers = reading.consumer_w / 28_800 * (230 / reading.voltage_v) ** 2
        load = reading.duty + consumers
        self.turbine = load if self.turbine is None else 0.98 * self.turbine + 0.02 * load
        self.error_hz += 0.2 * (reading.frequency_hz - 50 - self.error_hz)
        return min(max(self.turbine + 0.15 * self.error_hz - consumers, 0), 1)
