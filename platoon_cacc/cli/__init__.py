"""Arguments and printing. Heavy modules are imported late, so that --help is quick."""
