// Times IT++'s LDPC_Code::bp_decode, with every iteration made.
// Usage: itpp_ldpc ALIST ITERATIONS LLRS OUT
// LLRS holds float64 codewords as ln P(0)/P(1). OUT gets their a-posteriori LLRs.
#include <chrono>
#include <fstream>
#include <iostream>
#include <string>

#include <itpp/itcomm.h>

int main(int, char **argv) {
    itpp::LDPC_Parity checks(argv[1], "alist");
    itpp::LDPC_Code code(&checks);
    code.set_exit_conditions(std::stoi(argv[2]), false, false);

    std::ifstream input(argv[3], std::ios::binary);
    std::ofstream output(argv[4], std::ios::binary);
    itpp::vec llrs(code.get_nvar());
    std::chrono::duration<double> seconds(0);
    while (input.read(reinterpret_cast<char *>(llrs._data()), llrs.size() * sizeof(double))) {
        itpp::QLLRvec in = code.get_llrcalc().to_qllr(llrs), out;
        auto began = std::chrono::steady_clock::now();
        code.bp_decode(in, out);
        seconds += std::chrono::steady_clock::now() - began;
        itpp::vec posteriors = code.get_llrcalc().to_double(out);
        output.write(reinterpret_cast<const char *>(posteriors._data()), posteriors.size() * sizeof(double));
    }
    std::cout << seconds.count() << "\n";
}
