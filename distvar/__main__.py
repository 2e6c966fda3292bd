from distvar.cli import main

main(prog_name="distvar")
