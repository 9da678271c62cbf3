"""From what every joint is to do, to a verified plan that ends at rest."""
