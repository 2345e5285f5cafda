"""The types of compiled code, their inference, and what each call means for the types of its arguments."""
