"""What a scenario does to its species on the way: disturbances and harvests."""
