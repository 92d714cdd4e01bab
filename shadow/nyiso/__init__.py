"""All that an analyst holds against NYISO's pages: the market's facts, and one folder for each role."""
