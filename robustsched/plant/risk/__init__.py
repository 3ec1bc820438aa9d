"""What a plan withstands: the certificate and the simulation."""
