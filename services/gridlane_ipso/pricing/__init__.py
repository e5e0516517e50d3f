"""From a demand to prices: the dispatch, the schemes' steps, the regret and the shortfall."""
