"""What can be said of a scheme without counting errors: rate bounds, EXIT charts, designs and union bounds."""
