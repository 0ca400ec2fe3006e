"""One reader for each way of keeping records. All yield the same rows and places."""
