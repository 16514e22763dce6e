"""The real forces, which share no code with the controller's model of them."""
