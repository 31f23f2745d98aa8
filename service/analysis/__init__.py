"""Request to core to reply: one module for each route, and the steps that they share."""
