"""Contact networks: their compact form, their generators and their readers."""
