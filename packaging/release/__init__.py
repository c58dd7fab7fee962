"""What packaging/build, packaging/check and packaging/matrix are made of."""
