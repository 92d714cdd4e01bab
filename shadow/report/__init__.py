"""What people and programs read: the page, the workbooks, JSON, JUnit and the dispute packet."""
