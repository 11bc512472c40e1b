"""The forebay and the flow valve. A plant with no forebay runs none of this."""
