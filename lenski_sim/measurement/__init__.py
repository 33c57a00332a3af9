"""What a lab would measure of a simulated population: competition assays and sequencing."""
