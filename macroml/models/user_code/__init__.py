"""What a user's own model needs: finding its class, noticing when it changes, and sending it to the workers."""
