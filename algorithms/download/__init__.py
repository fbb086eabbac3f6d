"""Public data services, one file each. Nothing here runs unless the user asks for a download."""
