"""One Modbus driver, and the controllers it knows as data."""
