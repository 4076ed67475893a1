"""Local polynomial regression with the usual standard errors (Imbens and Lemieux 2008)."""
