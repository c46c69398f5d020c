int main(void) { return height(12) > 3; }
