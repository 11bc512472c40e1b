"""A Modbus TCP device written from the published map alone. It shares no code with Tailrace.

It lacks function 23, leaves registers 16 to 31 at zero, and only stores 38 to 127. Behind it
spins a 24 kW set with H = 0.5 s and a perfect AVR.
"""

import socketserver
import struct
import threading
import time


class Plc(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Session)
        self.url = f"modbus-tcp://127.0.0.1:{self.server_address[1]}?unit=1"
        self.registers = [0] * 128
        self.consumer_w = 12_000
        self.speed = self.opening = 1.0
        self.version, self.low_word_first, self.frozen = 1, False, False
        self.writes = []
        self._applied = [2500, 0b11, 0xFFFF, 0b111]
        self._counter, self._time = 0, time.monotonic()
        self._command_counter, self._lease = 0, 0
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def catch_up(self):
        while self._time < time.monotonic():
            self._time += 0.01
            self._half_cycle()

    def _half_cycle(self):
        r = self.registers
        fine, stages, field, circuits = self._applied
        ballast_w = round(0.96 * fine + 4800 * (stages & 15).bit_count())
        consumer_w = self.consumer_w * (circuits & 7).bit_count() // 3
        turbine_w = 24_000 * self.opening * self.speed * (1.8 - self.speed) / 0.8
        self.speed += 0.01 * (turbine_w - consumer_w - ballast_w) / 24_000 / self.speed
        self._counter += not self.frozen
        self._lease = 30 if r[32] != self._command_counter else self._lease - 1
        self._command_counter = r[32]
        r[:3] = [self.version, self._counter & 0xFFFF, 1 if self._lease > 0 else 2]
        r[3:10] = [
            *self._pair(round(50_000 * self.speed)),
            2300,
            *self._pair(consumer_w),
            *self._pair(ballast_w),
        ]
        r[10:16] = [fine, stages, field, 0, 0x8000, circuits]
        if self._lease > 0:
            self._applied = r[33:37]

    def _pair(self, value):
        return divmod(value, 0x10000)[:: -1 if self.low_word_first else 1]

    def answer(self, request):
        self.catch_up()
        function, address, count = struct.unpack(">BHH", request[:5])
        if function not in (3, 6, 16):
            return bytes([function | 0x80, 1])
        if function == 3:
            return struct.pack(f">BB{count}H", 3, 2 * count, *self.registers[address:][:count])
        values = [count] if function == 6 else struct.unpack(f">{count}H", request[6:])
        if address < 32 or address + len(values) > 128:
            return bytes([function | 0x80, 2])
        self.registers[address : address + len(values)] = values
        self.writes.append(address)
        return request[:5]


class PlcWithWater(Plc):
    """It adds a forebay of 25 s a metre, a stream of 70 %, and a valve of 10 s."""

    level_m, is_rising = 1.0, False

    def _half_cycle(self):
        r = self.registers
        if r[37] & 32 and self._lease > 0:
            self.opening += min(max(r[41] / 10_000 - self.opening, -0.001), 0.001)
        self.level_m += 0.01 * (0.7 - self.opening) / 25
        self.is_rising = self.opening < 0.7
        r[27:29] = [round(1000 * self.level_m), round(10_000 * self.opening)]
        super()._half_cycle()


class Session(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        try:
            while len(header := self.rfile.read(7)) == 7:
                transaction, _, length, unit = struct.unpack(">HHHB", header)
                reply = self.server.answer(self.rfile.read(length - 1))
                self.wfile.write(struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply)
        except ConnectionError:
            pass
