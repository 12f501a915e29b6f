"""Generated motion and rendered video, for the sample project and the tests."""
