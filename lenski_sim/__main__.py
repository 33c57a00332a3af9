from lenski_sim.cli import main

main(prog_name="lenski-sim")
