"""Monte Carlo campaigns (docs/campaigns.md): a plan, workers that fly it, and a folder of rows."""
