"""How many failures a fleet will have, and which of its units are likeliest to have one."""
