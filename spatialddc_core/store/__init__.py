"""What users keep under SPATIALDDC_HOME: datasets, runs and scenarios. Nothing here is a pickle."""
