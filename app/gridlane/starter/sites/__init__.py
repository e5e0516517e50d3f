"""Real chargers: public lists as they are downloaded, and what their ports become."""
