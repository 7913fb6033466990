"""A simulated plant, served over real Modbus and OPC UA."""
