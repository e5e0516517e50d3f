"""The grid's answers to the coordinator: dispatch, ADMM and dual steps, shortfall and regret."""
