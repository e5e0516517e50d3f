"""The lines and buses: islands, power flows and the prices that their limits cause."""
