"""The engines that search an energy, and the settings that they share."""
