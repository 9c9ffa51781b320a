"""What fitting and sampling return, and how it is stored."""
