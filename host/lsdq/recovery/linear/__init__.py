"""What the stages share: a rail at a lower rate, and least squares that are blind to the envelope."""
