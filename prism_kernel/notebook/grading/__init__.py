"""`prism-kernel grade`: a folder of students' notebooks in, a table of marks out."""
