"""What readers and writers both need to know of the file system."""
